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

cylindertag print --id 3 --diameter 30 --tag-height 60 --paper 150x120 -o tube.pdf
cylindertag print --id 2 --diameter 24 --top-diameter 32 --tag-height 50 --paper 150x120 -o cone.pdf
for name in tube cone; do
  pdftoppm -r 130 -gray -png -singlefile $name.pdf $name
done
convert tube.png cone.png -gravity east -chop 105x0 -trim +repage -bordercolor white -border 12 \
  -gravity center +append -strip "$images/printed-tags.png"

cylindertag detect test:num-buffers=1,n-tags=1,noise=0 --diameter 30 --overlay one.png \
  --format text --debug stages
convert one.png -resize 640 -quality 90 "$images/tracked.jpg"
convert stages/*.png -crop 660x760+0+100 +repage +append -resize 1080 -quality 88 \
  "$images/stages.jpg"

n=0
for look in "motion=hand speed=8 readout-time=30" "motion=hand speed=2 motion-blur=0.6" \
  "skew=15 print-scale=0.9" "n-tags=2 spacing=90 diameter=20" shadow=0.85 dapple=0.85 \
  "haze=0.5 flicker=0.6" highlight=2; do
  read -ra properties <<<"$look"
  gst-launch-1.0 -q cylindertagtestsrc num-buffers=1 n-tags=1 gamma=2.2 noise=0 seed=3 \
    "${properties[@]}" ! video/x-raw,format=I420,width=450,height=520 ! videoconvert ! \
    pngenc ! filesink location=look-$((++n)).png
done
montage look-*.png -tile 4x -geometry 225x260+1+1 -quality 88 "$images/test-source.jpg"

"$build/examples/augmented-reality" "cylindertagtestsrc num-buffers=1 noise=0 bar-width=11" 30 \
  "pngenc ! filesink location=gems.png"
convert gems.png -gravity center -crop 1280x520+0-20 -resize 800 -quality 90 \
  "$images/augmented-reality.jpg"
