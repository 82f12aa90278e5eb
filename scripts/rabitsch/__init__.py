"""The published and the independently checked values of Rabitsch, Stepanchuk and Tsyrennikov."""
