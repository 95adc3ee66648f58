"""A trader's file of continuous orders: its template, preview, submission, results and export."""
