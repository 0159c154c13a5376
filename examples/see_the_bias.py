"""A length-bias experiment: how does the bias depend on the length of the sentences?"""

import mttune

study = mttune.Study(
    datasets=[
        {"name": "talks", "preset": "iwslt", "sentences": 150, "sweep": {"sentence_length": [10, 20, 40]}}
    ],
    variants=["pro", "pro:bp-smoothed"],
    seeds=range(3),  # each seed draws new data
    iterations=3,
    k=30,
)
results = mttune.run_study(study, "runs/see-the-bias", workers=1)

print(mttune.tables(results, columns=["tune_ratio", "test_bleu", "change", "interval"]))
mttune.figures(results)["sweeps"].savefig("bias-by-sentence-length.pdf")
