"""What the user gave, checked: tables, covariance matrices and weights."""
