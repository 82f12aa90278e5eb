"""The global tables of Rabitsch, Stepanchuk and Tsyrennikov (2015)."""
