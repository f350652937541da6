"""The series that drive a grid's elements, whichever model holds the grid."""
