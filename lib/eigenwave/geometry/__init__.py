"""The line, its stations and bins, and the datum."""
