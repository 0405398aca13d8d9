#!/usr/bin/env bash
# Makes the manual's pictures with the product. Needs a full build, poppler-utils and ImageMagick.
set -euo pipefail
images=$(dirname "$(readlink -f "$0")")
build=$images/../../build
export PATH=$build/src/cli:$PATH GST_PLUGIN_PATH=$build/gst
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

cylindertag detect test:num-buffers=1,noise=0,seed=2 --diameter 30 --overlay demo.png --format text
convert demo.png -gravity center -crop 1280x600+0+0 -resize 900 -quality 90 "$images/demo.jpg"

cylindertag print --id 0-2 --diameter 30 -o tags.pdf
pdftoppm -r 80 -gray -png -singlefile tags.pdf page
convert page.png -bordercolor gray -border 1 -strip "$images/page.png"

cylindertag detect test:num-buffers=1,n-tags=1,noise=0 --diameter 30 --overlay one.png \
  --format text --debug stages
convert one.png -resize 640 -quality 90 "$images/tracked.jpg"
convert stages/*.png -crop 440x600+340+120 +repage +append -resize 900 -quality 88 \
  "$images/stages.jpg"

"$build/examples/augmented-reality" "cylindertagtestsrc num-buffers=1 noise=0 bar-width=11" 30 \
  "pngenc ! filesink location=gems.png"
convert gems.png -gravity center -crop 1280x520+0-20 -resize 800 -quality 90 \
  "$images/augmented-reality.jpg"
