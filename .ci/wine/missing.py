"""Builds the few functions that Windows has and Wine 8 lacks. None of them belongs to burstrate."""

import re
import subprocess
import tempfile
from pathlib import Path

COMPILER, LISTER = "x86_64-w64-mingw32-gcc", "x86_64-w64-mingw32-objdump"
RUNTIME = "wineucrt.dll"
RUNTIME_PARTS = (b"api-ms-win-crt-math-l1-1-0.dll", b"api-ms-win-crt-runtime-l1-1-0.dll")
TO_REAL = ("creal", "cimag", "cabs", "carg")
TO_COMPLEX = ("cexp", "clog", "csqrt", "csin", "ccos", "ctan", "csinh", "ccosh", "ctanh", "catan")


def library(path: Path, source: str, exports: list[str] | None = None, *options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        inputs = [Path(folder, "source.c")]
        inputs[0].write_text(source)
        if exports is not None:
            inputs.append(Path(folder, "exports.def"))
            inputs[1].write_text("\n".join(["EXPORTS", *exports]))
        subprocess.run(
            [COMPILER, "-shared", "-O1", "-w", "-static-libgcc", "-o", path, *inputs, *options], check=True
        )


def complex_functions() -> tuple[str, dict[str, str]]:
    """Their C, which calls MinGW's own, and the name under which it defines each."""
    source = [
        "#include <complex.h>\n#include <windows.h>",
        "int hold(void *state) {",
        '    return ((int (*)(void *))GetProcAddress(GetModuleHandleA("ucrtbase"), "fegetenv"))(state);\n}',
    ]
    names = {"feholdexcept": "hold", "_FCbuild": "build_f", "_Cbuild": "build_", "_LCbuild": "build_"}
    for suffix, real in (("", "double"), ("f", "float")):
        number = f"{real} _Complex"
        source += [f"{number} build_{suffix}({real} x, {real} y) {{ return __builtin_complex(x, y); }}"]
        source += [f"{number} own_cpow{suffix}({number} z, {number} w) {{ return cpow{suffix}(z, w); }}"]
        for name in (*TO_REAL, *TO_COMPLEX):
            result = real if name in TO_REAL else number
            source += [f"{result} own_{name}{suffix}({number} z) {{ return {name}{suffix}(z); }}"]
    # On Windows a long double is a double.
    for name in (*TO_REAL, *TO_COMPLEX, "cpow"):
        names |= {name: f"own_{name}", f"{name}l": f"own_{name}", f"{name}f": f"own_{name}f"}
    return "\n".join(source), names


def imported(binary: Path) -> dict[bytes, set[str]]:
    listing = subprocess.run([LISTER, "-p", binary], capture_output=True, check=True).stdout
    tables = (table.split(b"\n\n")[0].splitlines() for table in listing.split(b"DLL Name: ")[1:])
    return {lines[0]: {line.split()[-1].decode() for line in lines[2:]} for lines in tables}


def complete_the_runtime(python: Path) -> None:
    """Points binaries that need C99's complex functions at a library that has them and forwards the rest."""
    source, own = complex_functions()
    wanted, needs = set(), re.compile(b"|".join(name.encode() + b"\0" for name in own))
    for binary in (path for pattern in ("*.pyd", "*.dll") for path in (python / "Lib").rglob(pattern)):
        if (
            not binary.relative_to(python / "Lib" / "site-packages")
            .parts[0]
            .startswith(("numpy", "scipy", "h5py", "stats"))
        ):
            continue
        if needs.search(content := binary.read_bytes()):
            for part, names in imported(binary).items():
                if part in (*RUNTIME_PARTS, RUNTIME.encode()) and names & own.keys():
                    wanted |= names
                    content = content.replace(part, RUNTIME.encode().ljust(len(part), b"\0"))
            binary.unlink()  # It may share its bytes with another copy.
            binary.write_bytes(content)
    library(
        python / RUNTIME, source, [f"{name} = {own.get(name, f'ucrtbase.{name}')}" for name in sorted(wanted)]
    )


def stubs(names: set[str], *special: str) -> str:
    others = (name for name in names if not any(f" {name}(" in each for each in special))
    return "\n".join([*special, *(f"long long {name}() {{ return 0; }}" for name in others)])


def supply(python: Path, system: Path) -> None:
    """`python` is an embeddable CPython's folder with its packages, and `system` the prefix's system32."""
    site = python / "Lib" / "site-packages"
    complete_the_runtime(python)
    # Qt uses Windows' ICU only for old code pages, and goes without if none opens.
    codecs = imported(site / "PyQt6" / "Qt6" / "bin" / "Qt6Core.dll").get(b"icuuc.dll", set())
    library(
        system / "icuuc.dll",
        stubs(codecs, "void * ucnv_open(char *name, int *error) { *error = 4; return 0; }"),
    )
    # Extensions in Rust draw their seeds from this.
    seeds = "char SystemFunction036();\n"
    seeds += "int ProcessPrng(void *to, long long n) { return SystemFunction036(to, n); }"
    library(system / "bcryptprimitives.dll", seeds, None, "-ladvapi32")
    # Wine's own colour management aborts when Qt asks it for the screen's profile.
    profiles = {"OpenColorProfileW", "CloseColorProfile", "GetColorProfileFromHandle", "WcsCreateIccProfile"}
    library(python / "mscms.dll", stubs(profiles))
    # pyserial binds this on import, and uses it only to word an error.
    ports = site / "serial" / "tools" / "list_ports_windows.py"
    ports.write_text(ports.read_text().replace("cfgmgr32.CM_MapCrToWin32Err", "lambda code, usual: usual"))
    for stale in ports.parent.glob("__pycache__/list_ports_windows.*"):
        stale.unlink()
