# Snakemake applies this beneath every other profile, and it wins over them, so nothing here is specific to a site.
rerun-incomplete: true  # the same command resumes an interrupted run
rerun-triggers: [mtime]  # whatever else could change a result is in the names of its working files
scheduler: greedy
