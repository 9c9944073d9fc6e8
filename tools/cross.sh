#!/usr/bin/env bash
# Compile and link every kernel for 64-bit ARM Linux and for 64-bit Windows, with Zig's C compiler.
# Nothing that is built here is run. micromamba fetches each system's Python, for its headers.
set -euo pipefail
out=build/cross
python setup.py --version > /dev/null  # writes the kernels' C

for platform in linux-aarch64 win-64; do
    [ -d $out/$platform ] ||
        micromamba create -qy --no-deps -c conda-forge --platform $platform -p "$PWD/$out/$platform" python=3.11
done

compile() {
    local source=$1 target=$2 suffix=$3 folder
    shift 3
    folder=$(dirname "${source#build/cython/}")
    [[ $source == *_avx2.c ]] && set -- "$@" -mavx2 -mbmi -mbmi2 -mpopcnt
    mkdir -p "$out/$target/$folder"
    python -m ziglang cc -target "$target" -shared -O2 -g0 -ffp-contract=off -I "$folder" -I "$folder/.." \
        "$source" "$@" -o "$out/$target/$folder/$(basename "$source" .c).$suffix"
}

for source in $(find build/cython -name '*.c' | sort); do
    echo "${source#build/cython/}"
    [[ $source == *_avx2.c ]] ||
        compile "$source" aarch64-linux-gnu so -I $out/linux-aarch64/include/python3.11
    compile "$source" x86_64-windows-gnu pyd -DMS_WIN64 -I $out/win-64/include $out/win-64/libs/python311.lib
done
