"""What is handed over: the report for the inspector, and the points for the programmer."""
