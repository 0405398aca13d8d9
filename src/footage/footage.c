#include "footage/footage.h"

#include "footage/askew.h"
#include "math/vector.h"

/* Beyond this many bytes of pixels, or this many frames, every other run is let go... */
#define MOST_BYTES (256U << 20)
#define MOST_FRAMES 4000
/* ...unless they are as few as a set of large photographs. */
#define ALWAYS_KEPT 64
/* Frames are kept in runs of this many, from which a survey can tell the corners' velocities. */
#define RUN 3
/* Pixels kept round a tag's corners, in lengths of its bars; it takes in the columns that the first
 * look missed. */
#define MARGIN 0.3
#define BLANK_LEVEL 128
/* Frames are detected again while the last look cut the error per view to this share. */
#define WORTHWHILE_LOOK 0.8
#define MAX_LOOKS 4
/* The detector may reject a rough first model, so one look that gains nothing proves little. */
#define LEAST_LOOKS 2
/* Frames detected again beside the key frames, since one that fitted badly without a model may be
 * good with one. */
#define SECOND_CHANCES 60

/* The part of a frame that holds its tags, in grey. */
typedef struct {
  CtagResult *result;
  CtagPixelFormat format;
  guint left, top, width, height;
  guint8 *pixels;
} Cutting;

typedef struct {
  guint number;
  Cutting eye[2];
} Frame;

struct CtagFootage {
  CtagPrintKind print;
  guint n_eyes;
  gdouble rotation[9], translation[3];
  GArray *frames;
  guint n_added, n_wanted;
  gint credit;     /* frames with tags less those without, among the wanted */
  Cutting last[2]; /* only the bounds: where each camera last saw tags */
  guint every;     /* one run of wanted frames in this many is kept */
  gsize bytes;
  CtagAskewSearch *askew[2]; /* NULL unless an object is expected */
};

static gsize bytes_per_level(CtagPixelFormat format)
{
  return format == CTAG_PIXEL_GRAY16_LE || format == CTAG_PIXEL_GRAY16_BE ? 2 : 1;
}

static gsize frame_bytes(const Frame *frame)
{
  gsize bytes = 0;
  for (const Cutting *cutting = frame->eye; cutting < frame->eye + 2; cutting++)
    bytes += bytes_per_level(cutting->format) * cutting->width * cutting->height;
  return bytes;
}

static void frame_clear(Frame *frame)
{
  for (guint eye = 0; eye < 2; eye++) {
    g_clear_pointer(&frame->eye[eye].result, ctag_result_unref);
    g_clear_pointer(&frame->eye[eye].pixels, g_free);
  }
}

CtagFootage *ctag_footage_new(CtagDictionary *dictionary, const gdouble *rotation,
                              const gdouble *translation)
{
  CtagFootage *footage = g_new(CtagFootage, 1);
  *footage = (CtagFootage){{ctag_dictionary_ref(dictionary)},
                           rotation ? 2 : 1,
                           .frames = g_array_new(FALSE, FALSE, sizeof(Frame)),
                           .every = 1};
  if (rotation) {
    memcpy(footage->rotation, rotation, sizeof footage->rotation);
    memcpy(footage->translation, translation, sizeof footage->translation);
  }
  return footage;
}

void ctag_footage_expect_object(CtagFootage *footage, gboolean inverted, gboolean mirrored_print)
{
  footage->print.inverted = inverted;
  footage->print.mirrored = mirrored_print;
  for (guint eye = 0; eye < footage->n_eyes; eye++)
    footage->askew[eye] = ctag_askew_search_new(&footage->print);
}

void ctag_footage_free(CtagFootage *footage)
{
  for (guint i = 0; i < footage->frames->len; i++)
    frame_clear(&g_array_index(footage->frames, Frame, i));
  for (guint eye = 0; eye < 2; eye++)
    g_clear_pointer(&footage->askew[eye], ctag_askew_search_free);
  g_array_unref(footage->frames);
  ctag_dictionary_unref(footage->print.dictionary);
  g_free(footage);
}

static void find_bounds(Cutting *cutting, const CtagShot *shot)
{
  const CtagImage *image = shot->image;
  Vec2 low = vec2(image->width, image->height), high = {0};
  for (guint i = 0; i < ctag_result_get_n_tags(shot->result); i++) {
    const CtagTag *tag = ctag_result_get_tag(shot->result, i);
    for (guint n = 0; n < tag->n_columns; n++) {
      const CtagPoint *c = tag->columns[n].corners;
      gdouble margin = MARGIN * hypot(c[0].x - c[5].x, c[0].y - c[5].y);
      for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++) {
        low = vec2(MIN(low.x, c[k].x - margin), MIN(low.y, c[k].y - margin));
        high = vec2(MAX(high.x, c[k].x + margin), MAX(high.y, c[k].y + margin));
      }
    }
  }
  cutting->left = (guint)MAX(low.x, 0);
  cutting->top = (guint)MAX(low.y, 0);
  cutting->width = (guint)CLAMP(high.x, cutting->left, image->width) - cutting->left;
  cutting->height = (guint)CLAMP(high.y, cutting->top, image->height) - cutting->top;
}

/* A shot with no tags is cut where they were `last`. */
static Cutting cut_out(const CtagShot *shot, Cutting *last)
{
  const CtagImage *image = shot->image;
  gboolean colour = image->format == CTAG_PIXEL_RGB || image->format == CTAG_PIXEL_BGR;
  Cutting cutting = {ctag_result_ref(shot->result), colour ? CTAG_PIXEL_GRAY8 : image->format};
  if (ctag_result_get_n_tags(shot->result) > 0)
    find_bounds(last, shot);
  cutting.left = MIN(last->left, image->width);
  cutting.top = MIN(last->top, image->height);
  cutting.width = MIN(last->width, image->width - cutting.left);
  cutting.height = MIN(last->height, image->height - cutting.top);
  gsize size = bytes_per_level(cutting.format);
  gsize step = image->pixel_stride ? image->pixel_stride : colour ? 3 : size;
  guint8 *to = cutting.pixels = g_malloc(size * cutting.width * cutting.height);
  for (guint y = cutting.top; y < cutting.top + cutting.height; y++) {
    const guint8 *from = image->data + (gssize)y * image->stride + cutting.left * step;
    for (guint x = 0; x < cutting.width; x++, from += step) {
      *to++ = colour ? (from[0] + 2 * from[1] + from[2] + 2) / 4 : from[0];
      if (size == 2)
        *to++ = from[1];
    }
  }
  return cutting;
}

static void thin_out(CtagFootage *footage)
{
  Frame *frames = (Frame *)footage->frames->data;
  guint n_kept = 0;
  for (guint i = 0; i < footage->frames->len; i++) {
    if (i / RUN % 2 == 0) {
      frames[n_kept++] = frames[i];
      continue;
    }
    footage->bytes -= frame_bytes(&frames[i]);
    frame_clear(&frames[i]);
  }
  g_array_set_size(footage->frames, n_kept);
  footage->every *= 2;
}

static void keep_frame(CtagFootage *footage, const CtagShot *shots)
{
  Frame frame = {footage->n_added++};
  guint n_tags = 0;
  for (guint eye = 0; eye < footage->n_eyes; eye++)
    n_tags += ctag_result_get_n_tags(shots[eye].result);
  /* A model may find a tag that the first look missed, as across a wide seam, so frames without
   * one are wanted too, up to half of all. */
  if (n_tags == 0 && footage->credit == 0)
    return;
  footage->credit += n_tags > 0 ? 1 : -1;
  if (footage->n_wanted++ / RUN % footage->every != 0)
    return;
  for (guint eye = 0; eye < footage->n_eyes; eye++)
    frame.eye[eye] = cut_out(&shots[eye], &footage->last[eye]);
  g_array_append_val(footage->frames, frame);
  footage->bytes += frame_bytes(&frame);
  if (footage->frames->len > (footage->bytes > MOST_BYTES ? ALWAYS_KEPT : MOST_FRAMES))
    thin_out(footage);
}

CtagResult *ctag_footage_add(CtagFootage *footage, const CtagShot *shots)
{
  CtagShot best[2] = {0};
  for (guint eye = 0; eye < footage->n_eyes; eye++) {
    CtagAskewSearch *search = footage->askew[eye];
    best[eye].image = shots[eye].image;
    best[eye].result = search ? ctag_askew_search_run(search, shots[eye].image, shots[eye].result)
                              : ctag_result_ref(shots[eye].result);
  }
  keep_frame(footage, best);
  g_clear_pointer(&best[1].result, ctag_result_unref);
  return best[0].result;
}

/* What is known for the next look. */
typedef struct {
  CtagDetector *detector[2]; /* by eye, with the model */
  CtagCamera *camera;        /* NULL keeps each frame's own */
} Look;

/* Detects in a blank frame with the cutting pasted back. */
static CtagResult *detect_again(const Frame *frame, guint eye, const Look *look)
{
  const Cutting *cutting = &frame->eye[eye];
  CtagImage image = {.format = cutting->format};
  ctag_result_get_size(cutting->result, &image.width, &image.height);
  gsize size = bytes_per_level(cutting->format);
  image.stride = (gssize)(size * image.width);
  g_autofree guint8 *pixels = g_malloc(image.stride * image.height);
  memset(pixels, size == 1 ? BLANK_LEVEL : 0, image.stride * image.height);
  for (gsize y = 0; y < cutting->height && cutting->width > 0; y++)
    memcpy(pixels + (cutting->top + y) * image.stride + cutting->left * size,
           cutting->pixels + y * cutting->width * size, cutting->width * size);
  image.data = pixels;
  return ctag_look_again(look->detector[eye], &image, cutting->result, look->camera);
}

static gboolean report_uses_frame(GVariant *report, guint number)
{
  g_autoptr(GVariantIter) views = NULL;
  g_variant_lookup(report, "views", "a(uud)", &views);
  for (guint frame; g_variant_iter_next(views, "(uud)", &frame, NULL, NULL);)
    if (frame == number)
      return TRUE;
  return FALSE;
}

/* Whether the run that starts at `first` is detected again. */
static gboolean deserves_look(const CtagFootage *footage, guint first, GVariant *report)
{
  for (guint i = first; i < MIN(first + RUN, footage->frames->len); i++)
    if (report_uses_frame(report, g_array_index(footage->frames, Frame, i).number))
      return TRUE;
  return first / RUN % (footage->frames->len / SECOND_CHANCES + 1) == 0;
}

/* Of the first results, or with a `look`, of the report's views and some others detected again. */
static CtagSurvey *make_survey(const CtagFootage *footage, const Look *look, GVariant *report)
{
  CtagSurvey *survey = footage->n_eyes == 2
                           ? ctag_survey_new_stereo(footage->print.dictionary, footage->rotation,
                                                    footage->translation)
                           : ctag_survey_new(footage->print.dictionary);
  for (guint i = 0, number = 0; i < footage->frames->len; i++) {
    const Frame *frame = &g_array_index(footage->frames, Frame, i);
    if (look && !deserves_look(footage, i - i % RUN, report))
      continue;
    for (; number < frame->number; number++)
      ctag_survey_add(survey, NULL, NULL);
    g_autoptr(CtagResult) left = look ? detect_again(frame, 0, look) : NULL;
    g_autoptr(CtagResult) right =
        look && footage->n_eyes == 2 ? detect_again(frame, 1, look) : NULL;
    ctag_survey_add(survey, look ? left : frame->eye[0].result,
                    look ? right : frame->eye[1].result);
    number++;
  }
  return survey;
}

static CtagSurvey *look_again(const CtagFootage *footage, CtagModel *model, CtagCamera *camera,
                              GVariant *report)
{
  gboolean is_askew = g_variant_lookup(report, "skew", "d", NULL);
  g_autoptr(CtagDetector) left = ctag_look_new_detector(&footage->print, model, is_askew);
  g_autoptr(CtagDetector) right = ctag_look_new_detector(&footage->print, model, is_askew);
  return make_survey(footage, &(Look){{left, right}, camera}, report);
}

/* Replaces a report by a later look's, which knows only of the frames that it was given. */
static void update_report(GVariant **report, GVariant *later)
{
  GVariantDict fields;
  g_variant_dict_init(&fields, later);
  g_autoptr(GVariant) frames = g_variant_lookup_value(*report, "frames", NULL);
  g_variant_dict_insert_value(&fields, "frames", frames);
  g_variant_unref(*report);
  *report = g_variant_ref_sink(g_variant_dict_end(&fields));
}

/* Falls both when the fit improves and when more views join. */
static gdouble error_per_view(GVariant *report)
{
  gdouble rms = 0;
  g_variant_lookup(report, "rms", "d", &rms);
  g_autoptr(GVariant) views = g_variant_lookup_value(report, "views", NULL);
  return rms / g_variant_n_children(views);
}

gboolean ctag_footage_reconstruct(const CtagFootage *footage, guint id, gdouble tag_height,
                                  CtagModel *model, GVariant **report, GError **error)
{
  g_autoptr(CtagSurvey) first = make_survey(footage, NULL, NULL);
  if (!ctag_survey_reconstruct(first, id, tag_height, model, report, error))
    return FALSE;
  gdouble before = INFINITY;
  for (guint i = 0; i < MAX_LOOKS; i++) {
    if (i >= LEAST_LOOKS && error_per_view(*report) >= WORTHWHILE_LOOK * before)
      break;
    before = error_per_view(*report);
    g_autoptr(CtagModel) whole = ctag_askew_complete(&footage->print, model, id, *report);
    g_autoptr(CtagSurvey) survey = look_again(footage, whole, NULL, *report);
    g_autoptr(GVariant) later = NULL;
    if (!ctag_survey_reconstruct(survey, id, tag_height, model, &later, NULL))
      break;
    update_report(report, later);
  }
  return TRUE;
}

CtagCamera *ctag_footage_calibrate(const CtagFootage *footage, CtagLens lens, GVariant **report,
                                   GError **error)
{
  g_autoptr(CtagModel) sheet =
      ctag_model_new(ctag_dictionary_get_columns(footage->print.dictionary));
  g_autoptr(CtagSurvey) first = make_survey(footage, NULL, NULL);
  CtagCamera *camera = ctag_survey_calibrate(first, lens, sheet, report, error);
  if (!camera)
    return NULL;
  g_autoptr(CtagSurvey) survey = look_again(footage, sheet, camera, *report);
  g_autoptr(GVariant) later = NULL;
  CtagCamera *better = ctag_survey_calibrate(survey, lens, NULL, &later, NULL);
  if (!better)
    return camera;
  ctag_camera_unref(camera);
  update_report(report, later);
  return better;
}
