#include "track/backtrack.h"

#include "pose/surface-page.h"

/* Half a second at the usual rate, unless the frames are so large. */
#define MOST_FRAMES 16
#define MOST_BYTES (128U << 20)
/* Two sightings give a velocity, and then there must be a frame to go back to. */
#define LEAST_FRAMES 3

typedef struct {
  CtagFrameRecord *frame;
  CtagImage image; /* owns its pixels, of which a repeat has none */
} Held;

static gsize size_of(const Held *held)
{
  return held->image.data ? (gsize)held->image.stride * held->image.height : 0;
}

static CtagImage copy_image(const CtagImage *image)
{
  gsize size = ctag_pixel_size(image->format),
        step = image->pixel_stride ? image->pixel_stride : size,
        row = (image->width - 1) * step + size;
  guint8 *pixels = g_malloc(row * image->height);
  for (gsize y = 0; y < image->height; y++)
    memcpy(pixels + y * row, image->data + (gssize)y * image->stride, row);
  CtagImage copy = *image;
  copy.data = pixels;
  copy.stride = (gssize)row;
  return copy;
}

CtagFrameRecord *ctag_backtrack_take(CtagBacktrack *backtrack, gboolean has_ended)
{
  guint most = has_ended ? 0 : backtrack->bytes > MOST_BYTES ? LEAST_FRAMES : MOST_FRAMES;
  if (backtrack->frames.length <= most)
    return NULL;
  g_autofree Held *held = g_queue_pop_tail(&backtrack->frames);
  backtrack->bytes -= size_of(held);
  g_free((gpointer)held->image.data);
  return held->frame;
}

void ctag_backtrack_clear(CtagBacktrack *backtrack)
{
  for (CtagFrameRecord *frame; (frame = ctag_backtrack_take(backtrack, TRUE));)
    ctag_frame_record_free(frame);
}

/* The last new picture of the same shot before a frame; NULL for none. */
static GList *earlier_than(GList *link)
{
  const CtagFrameRecord *frame = ((Held *)link->data)->frame;
  do
    link = link->next;
  while (link && ((Held *)link->data)->frame->is_repeat);
  const CtagFrameRecord *earlier = link ? ((Held *)link->data)->frame : NULL;
  return earlier && earlier->shot == frame->shot && earlier->width == frame->width &&
                 earlier->height == frame->height && earlier->camera == frame->camera
             ? link
             : NULL;
}

static CtagFrameRecord *frame_of(const GList *link)
{
  return ((Held *)link->data)->frame;
}

static const CtagFinding *find_fitted(const GList *link, const CtagFinding *like)
{
  const CtagFinding *finding =
      ctag_frame_record_find(frame_of(link), like->tag.id, like->tag.center);
  return finding && ctag_finding_is_fitted(finding) ? finding : NULL;
}

/* By its edges, or failing that by its whole pattern. */
static const CtagFinding *look_back(CtagDetector *detector, const Held *held,
                                    CtagPrediction prediction)
{
  CtagSearch *search = &detector->search;
  ctag_search_begin(search, &held->image, &detector->belief, 1);
  for (guint i = 0; i < 2 && !search->blind; i++) {
    prediction.smeared = i;
    ctag_search_predicted(search, &prediction, 1);
    const CtagFinding *finding = ctag_search_finding(search, i);
    if (finding->named && finding->tag.id == prediction.id && ctag_finding_is_fitted(finding))
      return finding;
  }
  return NULL;
}

/* From the tag in `link`'s frame and, as `later`, in the one after that. */
static void follow_back(CtagDetector *detector, GList *link, const CtagFinding *later,
                        gdouble later_time)
{
  const CtagFinding *last = find_fitted(link, later);
  for (GList *earlier; last && (earlier = earlier_than(link)); link = earlier) {
    CtagFrameRecord *frame = frame_of(earlier);
    if (ctag_frame_record_find(frame, last->tag.id, last->tag.center))
      return;
    gdouble time = frame_of(link)->capture_time, age = frame->capture_time - time;
    CtagPrediction prediction = {.id = last->tag.id,
                                 .lock = last->lock,
                                 .may_stray = TRUE,
                                 .age = age,
                                 .interval = fabs(age),
                                 .exposure = detector->tracker.exposure};
    prediction.lock.velocity = ctag_lock_velocity(&last->lock, &later->lock, later_time - time);
    ctag_lock_advance(&prediction.lock, age);
    const CtagFinding *found = look_back(detector, earlier->data, prediction);
    if (!found)
      return;
    ctag_frame_record_add(frame, found);
    later = last;
    later_time = time;
    last = find_fitted(earlier, later);
  }
}

void ctag_backtrack_add(CtagBacktrack *backtrack, CtagDetector *detector, CtagFrameRecord *frame,
                        const CtagImage *image)
{
  Held *held = g_new0(Held, 1);
  held->frame = frame;
  g_queue_push_head(&backtrack->frames, held);
  if (frame->is_repeat || !detector->tracking)
    return;
  held->image = copy_image(image);
  backtrack->bytes += size_of(held);
  GList *before = earlier_than(backtrack->frames.head);
  for (guint i = 0; before && i < frame->findings->len; i++) {
    const CtagFinding *finding = &g_array_index(frame->findings, CtagFinding, i);
    /* The tags of a still mat take turns, and are absent on purpose. */
    if (ctag_finding_is_fitted(finding) &&
        !ctag_settings_put_on_mat(&detector->settings, finding->tag.id))
      follow_back(detector, before, finding, frame->capture_time);
  }
}
