"""The live ground station: virtual aircraft, the gateway to real ones, and the page that shows both."""
