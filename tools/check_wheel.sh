#!/usr/bin/env bash
# Builds the sdist, the wheel from it, repairs that, and runs the main job from a bare environment.
# PYTHON picks the interpreter, CC the compiler, and PINS other requirements, as in "numpy==2.0.0".
# Where qemu-x86_64 is installed, the same wheel also runs on a processor without AVX.
set -euo pipefail
project="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

for target in linux macos windows; do
    cibuildwheel --platform "$target" --print-build-identifiers "$project" | xargs
done

"${PYTHON:-python3}" -m venv "$work/env"
python="$work/env/bin/python"
python -m build --sdist --outdir "$work/dist" "$project" >"$work/sdist.log"
"$python" -m pip wheel -q --no-deps --no-cache-dir --wheel-dir "$work/dist" "$work"/dist/*.tar.gz
auditwheel repair --wheel-dir "$work/repaired" "$work"/dist/*.whl
mkdir -p "$project/wheelhouse"
cp "$work"/dist/*.tar.gz "$work"/repaired/*.whl "$project/wheelhouse"

cd "$work"
"$python" -m pip install -q repaired/*.whl ${PINS:-}
"$python" -W error "$project/tools/main_job.py" samples.npy
if command -v qemu-x86_64 >/dev/null; then
    qemu-x86_64 -cpu Nehalem "$python" -W error "$project/tools/main_job.py" samples.npy
fi
