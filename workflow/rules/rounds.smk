# The store is no rule's output, because Snakemake deletes outputs before a rerun and after a failure.


checkpoint advance:
    """Replay an analysis against the store, and plan the runs that it still lacks."""
    input:
        jobs_of_last_round,
    output:
        in_rounds("round{round}.json"),
    log:
        in_rounds("round{round}.log"),
    params:
        step=verbatim(STEP),
        study=verbatim(STUDY),
        cluster=cluster_options,
    localrule: True
    retries: 0
    conda:
        "../../environment.yml"
    threads: 4
    shell:
        "{params.step} advance {output:q} --number {wildcards.round} --study {params.study:q}"
        " --cores {threads} {params.cluster} --log {log:q}"


rule evaluate:
    """Make one job's share of a round's runs, into the store."""
    input:
        in_rounds("round{round}.json"),
    output:
        touch(in_rounds("round{round}.job{job}.done")),
    log:
        in_rounds("round{round}.job{job}.log"),
    params:
        step=verbatim(STEP),
    conda:
        "../../environment.yml"
    threads: job_cores
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    shell:
        "{params.step} evaluate {input:q} --number {wildcards.job} --cores {threads} --log {log:q}"
