"""Readers that know one provider's columns, units and clock."""
