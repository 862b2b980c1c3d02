"""The steps of a run as plain functions: ingest, forecast, score, alert, publish."""
