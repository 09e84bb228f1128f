"""Compute the indices of a simulated response, with intervals, and check one by hand."""

import srcmodel
from srcmodel import Patch

centres = ["SMA", "M1", "mPFC", "AG", (38, -20, 58)]
patches = [Patch(centre, 0.008 + 0.02 * k, 28 - 4 * k, 0.14, 100e-9, 17) for k, centre in enumerate(centres)]
result = srcmodel.analyze(
    srcmodel.simulate(patches, noise=3e-6), target="SMA", mask="frontoparietal", resamples=5
)

print(result, result.indices["intervals"], sep="\n")
print("ReSc by hand:", (result.source_table["distance"].to_numpy() @ result.significant).mean())
print("ReC from its matrix:", srcmodel.response_complexity(result.complexity_matrix))

result.plot_matrix().savefig("matrix.png", dpi=100)
result.plot_indices().savefig("indices.png", dpi=100)
result.plot_rois().savefig("intervals.png", dpi=100)
