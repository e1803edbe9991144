"""Objects as arrays and back: attributes, results, reports, units, and what differs between Blenders."""
