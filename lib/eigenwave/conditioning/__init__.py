"""Conventional processing: geometry, selection, editing, filters, gain, statics, NMO and stack."""
