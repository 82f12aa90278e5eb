"""What the replications of the local portfolio methods share."""

from pathlib import Path

VALUES_AND_LOGS = Path(__file__).with_name("values_and_logs.mod")
