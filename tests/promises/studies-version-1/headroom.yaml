case: case.yaml
site: {process: sun}
buses: [end]
