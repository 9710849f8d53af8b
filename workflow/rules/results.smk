WORKFLOW = load_study()
PROJECT = WORKFLOW.project


for index, (name, folder) in enumerate(PROJECT.folders.items(), 1):

    rule:
        name:
            f"publish_{name}" if name.isidentifier() else f"publish{index}"
        input:
            final_plan(name),
        output:
            PROJECT.result(name, "nc"),
            PROJECT.result(name, "json"),
            marker=folder / "published",
        log:
            folder / "publish.log",
        localrule: True
        conda:
            "../../environment.yml"
        shell:
            "{STEP} publish {output.marker:q} --log {log:q}"


rule report:
    input:
        [PROJECT.result(name, suffix) for name in PROJECT.folders for suffix in ("nc", "json")],
        [folder / "published" for folder in PROJECT.folders.values()],
    output:
        PROJECT.report,
        marker=PROJECT.report_marker,
    log:
        PROJECT.work / ".report.log",
    localrule: True
    conda:
        "../../environment.yml"
    shell:
        "{STEP} report {output.marker:q} --study {STUDY:q} --log {log:q}"


onsuccess:
    if not FROM_COMMAND:
        WORKFLOW.show_answers()


onerror:
    WORKFLOW.show_errors()
