"""Follow a simulated response from the target to two distant regions."""

import srcmodel
from srcmodel import Patch

patches = [
    Patch("SMA", onset=0.008, frequency=24, radius=15, moment=80e-9),
    Patch("mPFC", onset=0.035, frequency=18, radius=15, moment=80e-9),
    Patch("AG", onset=0.07, frequency=11, radius=15, moment=80e-9),
]
result = srcmodel.analyze(srcmodel.simulate(patches, noise=3e-6), target="SMA")
print(result.generators[["region", "hemisphere", "confidence", "onset", "onset_earliest", "onset_latest"]])

result.plot_propagation().savefig("propagation.png", dpi=100)
strip = result.plot_strip(
    "current", [(0.01, 0.035), (0.035, 0.07), (0.07, 0.15)], views=["left-lateral", "left-medial", "top"]
)
strip.savefig("strip.png", dpi=130)
result.plot_rois().savefig("rois.png", dpi=100)
result.plot_latency().savefig("latency.png", dpi=100)
