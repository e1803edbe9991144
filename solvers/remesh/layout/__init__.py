"""How the singularities and features are to lie to each other on the grid."""
