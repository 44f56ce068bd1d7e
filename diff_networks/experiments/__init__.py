"""The computations behind the scripts in scripts/differential."""
