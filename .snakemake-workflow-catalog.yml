usage:
  mandatory-flags:
    desc: Install the package first, with `pip install .` in the checkout. `config/config.yaml` names the study.
    flags: --cores all
  software-stack-deployment:
    conda: false  # the rules run in Snakemake's own Python, where the user's models are importable
    singularity: false
    singularity+conda: false
  report: false  # the workflow writes its own, results/STUDY/report.html
