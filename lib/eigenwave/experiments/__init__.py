"""The results of many steps as one table, with the parameters in which the steps differ."""
