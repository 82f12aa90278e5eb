"""Drawing with matplotlib, without pyplot. Import these modules only where a figure is made."""
