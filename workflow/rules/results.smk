from epibound._steps.workflow import show_answers

WORKFLOW = load_study()
PROJECT = WORKFLOW.project


for index, (name, folder) in enumerate(PROJECT.folders.items(), 1):

    rule:
        name:
            f"publish_{name}" if name.isidentifier() else f"publish{index}"
        input:
            end_of(name),
        output:
            PROJECT.result(name, "nc"),
            PROJECT.result(name, "json"),
            marker=folder / "published",
        log:
            folder / "publish.log",
        params:
            step=verbatim(STEP),
        localrule: True
        retries: 0
        conda:
            "../../environment.yml"
        shell:
            "{params.step} publish {output.marker:q} --log {log:q}"


rule report:
    input:
        [PROJECT.result(name, suffix) for name in PROJECT.folders for suffix in ("nc", "json")],
        [folder / "published" for folder in PROJECT.folders.values()],
    output:
        PROJECT.report,
        marker=PROJECT.report_marker,
    log:
        PROJECT.work / ".report.log",
    params:
        step=verbatim(STEP),
        study=verbatim(STUDY),
    localrule: True
    retries: 0
    conda:
        "../../environment.yml"
    shell:
        "{params.step} report {output.marker:q} --study {params.study:q} --log {log:q}"


onstart:
    require_cores(PROJECT.graph.models)


onsuccess:
    if not FROM_COMMAND:
        show_answers(PROJECT)


onerror:
    WORKFLOW.show_errors()
