# Snakemake looks for the default profile beside the Snakefile that it starts from, so that file is here.
include: "workflow/Snakefile"


workflow.default_target = "all"  # an include does not pass its own on
