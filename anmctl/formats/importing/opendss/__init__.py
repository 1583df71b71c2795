"""Makes a case with phases of the circuit that an OpenDSS script builds."""
