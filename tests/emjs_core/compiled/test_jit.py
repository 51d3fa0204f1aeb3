import os
import shutil
import subprocess
import sys

from tests.support.jobsets import ROOT


def test_kernels_that_several_processes_cache_at_once_are_reused_from_another_copy(tmp_path):
    shutil.copytree(ROOT / "emjs_core", tmp_path / "copy/emjs_core")
    script = (
        "import numpy as np; from emjs_core.lp.pricing import accumulate as kernel\n"
        "for kind in '{}':\n"
        "    out = np.ones((1, 3), kind)\n"
        "    kernel(np.ones((1, 3), kind), out)\n"
        "    assert out[0, 2] == 2\n"
        "print(sum(kernel.stats.cache_misses.values()))"
    )
    env = os.environ | {"EMJS_CACHE_DIR": str(tmp_path / "cache")}
    racers = [
        subprocess.Popen([sys.executable, "-c", script.format(k)], env=env)
        for k in ("fd", "df", "d")
    ]
    assert [racer.wait() for racer in racers] == [0, 0, 0]
    misses = subprocess.check_output(
        [sys.executable, "-c", script.format("fd")], env=env, cwd=tmp_path / "copy"
    )
    assert int(misses) == 0
    assert not list((tmp_path / "copy").rglob("*.nb[ic]"))


def test_an_edit_to_a_callee_in_another_file_is_noticed(tmp_path):
    package = shutil.copytree(ROOT / "emjs_core", tmp_path / "emjs_core")
    header = "from emjs_core.compiled.jit import kernel\n"
    caller = "from emjs_core.model.callee import inner\n@kernel\ndef outer(): return inner()"
    (package / "lp/caller.py").write_text(header + caller)
    script = "from emjs_core.lp.caller import outer; print(outer(), len(outer.stats.cache_hits))"
    env, printed = os.environ | {"EMJS_CACHE_DIR": str(tmp_path / "cache")}, []
    for value in (1, 1, 22):
        (package / "model/callee.py").write_text(f"{header}@kernel\ndef inner(): return {value}")
        command = [sys.executable, "-c", script]
        printed.append(subprocess.check_output(command, env=env, cwd=tmp_path, text=True))
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]


def test_processes_that_miss_a_kernel_at_once_compile_it_once(tmp_path):
    script = (
        "import sys, numpy as np; from emjs_core.lp.pricing import accumulate as kernel\n"
        "print(flush=True); sys.stdin.read(); kernel(np.ones((1, 3)), np.ones((1, 3)))\n"
        "print(sum(kernel.stats.cache_misses.values()))"
    )
    env = os.environ | {"EMJS_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    racers = [subprocess.Popen([sys.executable, "-c", script], env=env, **pipes) for _ in "ab"]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.close()
    assert sorted(int(racer.stdout.read()) for racer in racers) == [0, 1]
    assert [racer.wait() for racer in racers] == [0, 0]


def test_kernels_are_compiled_even_where_numba_is_switched_off(tmp_path):
    script = (
        "import numpy as np; from emjs_core.model.load import peak_load\n"
        "print(peak_load(np.arange(40.0).reshape(1, 40), 0, 3, 9))"
    )
    env = os.environ | {"EMJS_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=env)) == 8


def test_an_entry_whose_machine_code_is_damaged_is_compiled_again(tmp_path):
    script = (
        "import numpy as np; from emjs_core.lp.pricing import accumulate as kernel\n"
        "out = np.ones((1, 3)); kernel(np.ones((1, 3)), out)\n"
        "print(out[0, 2], sum(kernel.stats.cache_misses.values()))"
    )
    env = os.environ | {"EMJS_CACHE_DIR": str(tmp_path)}

    def run():
        return subprocess.check_output([sys.executable, "-c", script], env=env, text=True).split()

    assert run() == ["2.0", "1"]
    [entry] = tmp_path.rglob("*.nbc")
    data = bytearray(entry.read_bytes())
    code = data.index(b"\x7fELF") + 64 if b"\x7fELF" in data else len(data) // 4
    data[code : code + 1024] = bytes(1024)
    entry.write_bytes(data)
    assert [run(), run()] == [["2.0", "1"], ["2.0", "0"]]
