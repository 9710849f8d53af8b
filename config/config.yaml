# The study that `snakemake` runs in this folder. `--config study=PATH` runs another.
study: config/toy.yaml
