"""What every likelihood model shares: parameters, compiling, the search, errors and simulation."""
