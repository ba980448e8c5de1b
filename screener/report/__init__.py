"""What people see: the terminal summary, plots and the HTML report."""
