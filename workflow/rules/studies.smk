rule generate:
    output:
        channels=plan.DRAWN,
    log:
        "logs/generate/{key}/{start}-{stop}.log",
    threads: 1
    resources:
        mem_mb=memory(lambda w: resources.generate_mb(source(w).settings["users"], rows(w))),
        runtime=growing(lambda w: resources.BASE_MIN + rows(w) // 10**6),
    params:
        settings=lambda w: source(w).settings,
        code=plan.code("stages.generate"),
    script:
        "../../scripts/generate.py"


rule ingest:
    input:
        file=lambda w: ancient(source(w).file.path),
    output:
        channels=plan.INGESTED,
    log:
        "logs/ingest/{key}/{start}-{stop}.log",
    threads: 1
    resources:
        mem_mb=memory(lambda w: resources.BASE_MB + PLAN.reading_mb),
        runtime=growing(lambda w: resources.BASE_MIN + PLAN.reading_mb // 500),
    params:
        reading=lambda w: source(w).settings,
        digests=lambda w: {source(w).file.path: source(w).file.digest},
        code=plan.code("stages.ingest"),
    script:
        "../../scripts/ingest.py"


rule allocate:
    input:
        channels=lambda w: point(w).source.path(w.start, w.stop),
        allocators=lambda w: [file.path for file in point(w).files.values()],
    output:
        draws=plan.DRAWS,
        summary=plan.SUMMARY,
    log:
        "logs/allocate/{study}/{key}/{start}-{stop}.log",
    threads: allocate_threads
    resources:
        mem_mb=memory(lambda w: resources.allocate_mb(point(w).settings, rows(w))),
        runtime=growing(lambda w: resources.allocate_min(point(w).settings, rows(w))),
    params:
        settings=lambda w: point(w).settings,
        files=lambda w: {name: file.path for name, file in point(w).files.items()},
        digests=lambda w: {file.path: file.digest for file in point(w).files.values()},
        timed=lambda w: point(w).timed,
        code=plan.code("stages.allocate"),
    script:
        "../../scripts/allocate.py"


rule aggregate:
    input:
        draws=lambda w: [draws for _, draws, _ in study(w).chunks],
        summaries=lambda w: [summary for _, _, summary in study(w).chunks],
    output:
        table=plan.AGGREGATE,
    log:
        "logs/aggregate/{study}/{key}.log",
    localrule: True
    threads: 1
    params:
        facts=lambda w: study(w).facts,
        points=lambda w: [value for value, _, _ in study(w).chunks],
        code=plan.code("stages.aggregate"),
    script:
        "../../scripts/aggregate.py"


rule plot:
    input:
        table=lambda w: inputs_of(f"figures/{w.study}.pdf", study(w).aggregate),
    output:
        pdf="figures/{study}.pdf",
        png=report(
            "figures/{study}.png",
            caption="../report/figure.rst",
            category="2. Figures",
            labels={"study": "{study}"},
        ),
        csv="figures/{study}.csv",
        html=report(
            "results/tables/{study}.html",
            caption="../report/table.rst",
            category="3. Tables",
            labels={"study": "{study}"},
        ),
    log:
        "logs/plot/{study}.log",
    localrule: True
    threads: 1
    params:
        kind=lambda w: study(w).facts["plot"],
        parameter=lambda w: study(w).facts["parameter"],
        code=plan.code("stages.plot"),
        libraries=plan.libraries("matplotlib", "seaborn"),
    script:
        "../../scripts/plot.py"
