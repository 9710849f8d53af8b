# The store is no rule's output, because Snakemake deletes outputs before a rerun and after a failure.


checkpoint advance:
    """Replay an analysis against the store, and plan the runs that it still lacks."""
    input:
        jobs_of_last_round,
    output:
        FOLDER + "/round{round}.json",
    log:
        FOLDER + "/round{round}.log",
    localrule: True
    retries: 0
    conda:
        "../../environment.yml"
    threads: 4
    shell:
        "{STEP} advance {output:q} --number {wildcards.round} --study {STUDY:q}"
        " --cores {threads} --slots {SLOTS} --log {log:q}"


rule evaluate:
    """Make one job's share of a round's runs, into the store."""
    input:
        FOLDER + "/round{round}.json",
    output:
        touch(FOLDER + "/round{round}.job{job}.done"),
    log:
        FOLDER + "/round{round}.job{job}.log",
    conda:
        "../../environment.yml"
    threads: job_cores
    resources:
        mem_mb=job_memory,
        runtime=job_minutes,
    shell:
        "{STEP} evaluate {input:q} --number {wildcards.job} --study {STUDY:q} --cores {threads} --log {log:q}"
