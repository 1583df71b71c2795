"""The flexibility services of loads: once started, each plays a fixed signal that shifts energy."""
