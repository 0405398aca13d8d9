# shellcheck shell=bash
# Sourced by run, run-tests and .ci/run: the Debian and Ubuntu packages, and the build.

ROOT=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

# To build the product and run it on its test source, images and cameras.
RUN_PACKAGES=(
  gcc libc6-dev meson ninja-build pkg-config
  libglib2.0-dev libcairo2-dev libpng-dev libyaml-dev libjson-glib-dev
  libexif-dev libjpeg-dev libtiff-dev zlib1g-dev
  libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-x
)
# To read and write H.264, H.265 and AAC.
CODEC_PACKAGES=(gstreamer1.0-libav gstreamer1.0-plugins-bad gstreamer1.0-plugins-ugly)
INTROSPECTION_PACKAGES=(gobject-introspection libgirepository1.0-dev gir1.2-gstreamer-1.0)
TEST_PACKAGES=(
  "${RUN_PACKAGES[@]}" "${CODEC_PACKAGES[@]}" "${INTROSPECTION_PACKAGES[@]}"
  g++ git xz-utils ffmpeg poppler-utils librsvg2-bin groff-base xvfb locales-all
  python3-mesonpy python3-venv patchelf
  python3-gi python3-gst-1.0 python3-numpy python3-opencv python3-pil python3-pytest python3-xlib
  libapriltag-dev liblo-tools openigtlink-examples
  libopenigtlink-dev jq heif-gdk-pixbuf libheif-examples libtiff-tools
  libgstrtspserver-1.0-dev gir1.2-gst-rtsp-server-1.0 gstreamer1.0-gl libgl1-mesa-dri
)
# To test the NEON kernels by emulation.
if [ "$(uname -m)" = x86_64 ]; then
  TEST_PACKAGES+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
fi

# Installs those of its arguments that are missing. Standard output is left to the results.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu; the equivalents of these must be installed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "$package" 2>/dev/null) == ii* ]] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0

  echo "Installing missing packages: ${missing[*]}" >&2
  if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "That needs root. Run as root: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive
    apt-get -q -y -o DPkg::Lock::Timeout=300)
  # One unreachable source of other software fails the update, but need not stop the install.
  "${apt[@]}" update >&2 </dev/null || true
  "${apt[@]}" install --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# The same, for what only the releases with GStreamer 1.24 or later have or need.
install_newer_packages() {
  ! pkg-config --atleast-version=1.24 gstreamer-1.0 || install_packages "$@"
}

install_test_packages() {
  install_packages "${TEST_PACKAGES[@]}" &&
    install_newer_packages libgstreamer-plugins-bad1.0-dev libheif-plugin-x265
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    echo "$output" >&2
    return 1
  }
}

# configure FOLDER [OPTION...]: sets up a build, or makes an existing one look for packages again.
configure() {
  local folder=$ROOT/$1 again=()
  shift
  [ ! -f "$folder/build.ninja" ] || again=(--reconfigure)
  quietly meson setup "${again[@]}" "$@" "$folder" "$ROOT"
}
