"""What is known of a job's code and files when it is planned, and where its runs are made."""
