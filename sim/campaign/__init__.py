"""Many random encounters, flown to measure how often aircraft fail to stay apart."""
