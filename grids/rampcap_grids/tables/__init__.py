"""A feeder from the two tables that papers print."""
