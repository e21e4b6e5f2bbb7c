"""Studies: families of runs whose results make one table and one plot."""
