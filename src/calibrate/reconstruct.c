#include "calibrate/reconstruct.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN
#define LEAST_VIEWS 5
#define LEAST_STEREO_VIEWS 3
/* More views than this barely improve the shape. */
#define MOST_VIEWS 80
/* Views are judged against the shape so far, so they are chosen again while the last choice cut
 * the error to this share. */
#define WORTHWHILE_CHOICE 0.6
#define MAX_CHOICES 4
/* With less, the object's depth trades against how far it turned. */
#define LEAST_TURNING (50 * CTAG_DEGREE)
/* How well a printer keeps the lengths along a bar's edge, in tag heights. */
#define PRINT_SIGMA 0.0002
/* How far the detector misjudges the arc of a bar's end, in tag heights. */
#define BULGE_SIGMA 0.002
/* Makes a prior as good as a constraint, in tag heights. */
#define FIXED_SIGMA 1e-5
/* A column whose corners are less certain than this is left out, in tag heights. */
#define WORST_COLUMN_SIGMA 0.01
/* Views that disagree by more than this show no rigid object, in tag heights. */
#define WORST_RMS 0.01
#define LEAST_COLUMNS 3

static void locate(const CtagNetwork *network, guint part, guint column, guint corner,
                   CtagLocated *located)
{
  guint first = ctag_corner_index(column, corner);
  located->point = vec3_load(network->shared + first);
  located->n = 3;
  for (guint i = 0; i < 3; i++) {
    located->index[i] = first + i;
    located->by_shared[i] = vec3(i == 0, i == 1, i == 2);
  }
  /* A bar's ends are arcs, and the detector can only guess how far they stand out of the chord. */
  located->bulge = vec3_unit(
      vec3_cross(vec3_sub(ctag_corner_of(network, column, 5), ctag_corner_of(network, column, 1)),
                 vec3_sub(ctag_corner_of(network, column, 4), ctag_corner_of(network, column, 0))));
  located->bulge_index = ctag_bulge_index(network, column);
  located->outward =
      ctag_twist_outward(&((const CtagReconstruction *)network)->twist, located->point);
}

static void keep_in_step(CtagNetwork *network)
{
  gdouble corners[3 * CORNERS * CTAG_MAX_COLUMNS];
  for (guint i = 0; i < ctag_height_index(network); i++)
    corners[i] = network->known[i / ctag_corner_index(1, 0)] ? network->shared[i] : 0;
  ((CtagReconstruction *)network)->twist = ctag_twist_find(corners, network->n_parts);
}

/* Paper does not stretch, so the lengths along an edge are the printed ones whatever it is stuck
 * to. They give one camera its scale, and tell the ends' bias from the bars' length. */
static void add_printed_length(const CtagReconstruction *reconstruction, CtagBundle *bundle,
                               guint column, guint upper, guint lower)
{
  const CtagNetwork *network = &reconstruction->network;
  guint code = reconstruction->codes[column];
  guint a = ctag_corner_index(column, upper), b = ctag_corner_index(column, lower);
  gdouble share = ctag_corner_height(code, lower) - ctag_corner_height(code, upper);
  gdouble height = network->shared[ctag_height_index(network)];
  Vec3 edge = vec3_sub(vec3_load(network->shared + a), vec3_load(network->shared + b));
  Vec3 up = vec3_unit(edge);
  gdouble length = ctag_twist_distance(&reconstruction->twist, vec3_load(network->shared + a),
                                       vec3_load(network->shared + b));
  ctag_bundle_add(
      bundle,
      &(CtagEquation){length - share * height, PRINT_SIGMA * height, .robust = TRUE, CTAG_NO_VIEW,
                      .n_shared = 7,
                      (guint[]){a, a + 1, a + 2, b, b + 1, b + 2, ctag_height_index(network)},
                      (gdouble[]){up.x, up.y, up.z, -up.x, -up.y, -up.z, -share}});
}

/* Moving the whole object changes no picture. Forbidding such steps makes the variances those of
 * the shape alone. */
static void hold_in_place(const CtagNetwork *network, CtagBundle *bundle)
{
  g_autofree guint *index = g_new(guint, network->n_shared);
  g_autofree gdouble *slopes = g_new(gdouble, network->n_shared);
  gdouble height = network->shared[ctag_height_index(network)];
  for (guint motion = 0; motion < 6; motion++) {
    Vec3 axis = vec3(motion % 3 == 0, motion % 3 == 1, motion % 3 == 2);
    guint n = 0;
    for (guint i = 0; i < ctag_height_index(network); i += 3) {
      if (!network->known[i / ctag_corner_index(1, 0)])
        continue;
      Vec3 arm = vec3_scale(vec3_load(network->shared + i), 1 / height);
      vec3_store(motion < 3 ? axis : vec3_cross(axis, arm), slopes + n);
      for (guint k = 0; k < 3; k++)
        index[n++] = i + k;
    }
    ctag_bundle_add(bundle, &(CtagEquation){0, PRINT_SIGMA * height, .view = CTAG_NO_VIEW,
                                            .n_shared = n, index, slopes});
  }
}

static void add_priors(const CtagNetwork *network, CtagBundle *bundle)
{
  static const guint edges[2][4] = {{0, 3, 6, 5}, {1, 2, 7, 4}};
  const CtagReconstruction *reconstruction = (const CtagReconstruction *)network;
  for (guint column = 0; column < network->n_parts; column++)
    for (guint side = 0; side < 2 && network->known[column]; side++)
      for (guint k = 0; k < 3; k++)
        add_printed_length(reconstruction, bundle, column, edges[side][k], edges[side][k + 1]);
  for (guint column = 0; column < network->n_parts; column++)
    ctag_bundle_add_prior(bundle, ctag_bulge_index(network, column), 0,
                          BULGE_SIGMA * network->shared[ctag_height_index(network)]);
  if (reconstruction->given_height > 0)
    ctag_bundle_add_prior(bundle, ctag_height_index(network), reconstruction->given_height,
                          FIXED_SIGMA * reconstruction->given_height);
  if (bundle->elimination)
    hold_in_place(network, bundle);
}

static void gather(CtagNetwork *network, guint id)
{
  for (guint frame = 0; frame < ctag_survey_count(network->survey); frame++) {
    for (guint eye = 0; eye < 2; eye++) {
      const CtagTag *tag = ctag_find_only_tag(ctag_survey_result(network->survey, frame, eye), id);
      if (tag)
        ctag_network_add_tag(network, frame, eye, tag, -1);
    }
  }
  ctag_network_follow_corners(network);
}

static gboolean check_view_count(const CtagReconstruction *reconstruction, guint n, GError **error)
{
  guint least = reconstruction->network.survey->stereo ? LEAST_STEREO_VIEWS : LEAST_VIEWS;
  return n >= least || ctag_refuse(error,
                                   "too few views of tag %u: %u can be used, and %u are needed; "
                                   "film the object turning slowly once round its axis, or take "
                                   "about 20 photographs, turning it a little after each",
                                   reconstruction->id, n, least);
}

static gboolean check_turning(const CtagReconstruction *reconstruction, GError **error)
{
  gdouble turning = ctag_measure_turning(&reconstruction->network);
  return turning >= LEAST_TURNING ||
         ctag_refuse(error,
                     "too little turning: tag %u is seen over only %.0f degrees round its axis, "
                     "and %.0f are needed; film the object turning once all the way round, in "
                     "steps of under 30 degrees",
                     reconstruction->id, turning / CTAG_DEGREE, LEAST_TURNING / CTAG_DEGREE);
}

static void forget_thinly_seen_columns(CtagNetwork *network)
{
  for (guint column = 0; column < network->n_parts; column++)
    network->known[column] &= ctag_coverage_is_enough(ctag_column_coverage(network, column));
}

/* The RMS over its corners of their standard deviation in space. */
static gdouble column_sigma(const gdouble *variances, guint column)
{
  gdouble sum = 0;
  for (guint i = ctag_corner_index(column, 0); i < ctag_corner_index(column + 1, 0); i++)
    sum += variances[i];
  return sqrt(sum / CORNERS);
}

static gboolean forget_doubtful_columns(CtagReconstruction *reconstruction,
                                        const gdouble *variances, GError **error)
{
  CtagNetwork *network = &reconstruction->network;
  gdouble height = network->shared[ctag_height_index(network)];
  guint n_known = 0;
  for (guint column = 0; column < network->n_parts; column++) {
    network->known[column] &= column_sigma(variances, column) < WORST_COLUMN_SIGMA * height;
    n_known += network->known[column];
  }
  return n_known >= MIN(LEAST_COLUMNS, network->n_parts) ||
         ctag_refuse(error,
                     "the views do not fix the shape of tag %u; film it larger and sharper, "
                     "turning once all the way round",
                     reconstruction->id);
}

/* Returns the median error. Posing every view afresh rescues one that began tilted the wrong way.
 */
static gdouble choose_and_adjust(CtagNetwork *network)
{
  forget_thinly_seen_columns(network);
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_place(network, ctag_network_view(network, i));
  ctag_extend_shape(network);
  ctag_network_choose_views(network, MOST_VIEWS);
  ctag_network_adjust(network);
  ctag_network_fit_readout(network);

  /* The second drop is of views that the forgotten columns leave with too little. */
  ctag_network_drop_poor_views(network);
  forget_thinly_seen_columns(network);
  ctag_network_drop_poor_views(network);
  return ctag_network_adjust(network);
}

static gboolean solve(CtagReconstruction *reconstruction, gdouble **variances, GError **error)
{
  CtagNetwork *network = &reconstruction->network;
  if (!check_view_count(reconstruction, network->views->len, error) ||
      !(network->survey->stereo ? ctag_start_from_stereo(reconstruction, error)
                                : ctag_start_from_one_camera(reconstruction, error)) ||
      !check_turning(reconstruction, error))
    return FALSE;

  gdouble miss = ctag_network_measure(network), before = INFINITY;
  for (guint i = 0; i < MAX_CHOICES && miss < WORTHWHILE_CHOICE * before; i++) {
    before = miss;
    miss = choose_and_adjust(network);
  }
  *variances = ctag_network_find_variances(network);
  const gchar *advice =
      network->survey->stereo
          ? CTAG_STEREO_ADVICE
          : "check that the calibration is this camera's, and that they all show one rigid object";
  return check_view_count(reconstruction, ctag_network_count_used(network), error) &&
         check_turning(reconstruction, error) &&
         ctag_network_check_agreement(network, WORST_RMS, advice, error) &&
         forget_doubtful_columns(reconstruction, *variances, error);
}

static void enter_in_model(const CtagReconstruction *reconstruction, const CtagAxis *axis,
                           CtagModel *model)
{
  const CtagNetwork *network = &reconstruction->network;
  guint n_values = ctag_height_index(network);
  gdouble *corners = g_new0(gdouble, n_values);
  for (guint column = 0; column < network->n_parts; column++)
    for (guint k = 0; k < CORNERS && network->known[column]; k++)
      vec3_store(rigid_apply(&axis->to_tidy, ctag_corner_of(network, column, k)),
                 corners + ctag_corner_index(column, k));
  ctag_model_set_tag(model, reconstruction->id, (gdouble[3]){0}, (gdouble[3]){0, 0, 1}, corners,
                     n_values);
  g_free(corners);
}

static void write_report(const CtagReconstruction *reconstruction, const CtagAxis *axis,
                         const gdouble *variances, GVariant **report)
{
  const CtagNetwork *network = &reconstruction->network;
  GVariantDict fields;
  g_variant_dict_init(&fields, NULL);
  ctag_network_report(network, &fields);
  ctag_network_report_readout(network, variances, &fields);
  GVariantBuilder columns;
  g_variant_builder_init(&columns, G_VARIANT_TYPE("a(budd)"));
  for (guint column = 0; column < network->n_parts; column++) {
    CtagCoverage coverage = ctag_column_coverage(network, column);
    gboolean known = network->known[column];
    g_variant_builder_add(&columns, "(budd)", known, coverage.n_pictures,
                          coverage.parallax / CTAG_DEGREE,
                          known ? column_sigma(variances, column) : 0);
  }
  g_variant_dict_insert_value(&fields, "columns", g_variant_builder_end(&columns));
  gdouble height = network->shared[ctag_height_index(network)];
  gdouble flare = axis->taper * height / hypot(1, axis->taper);
  g_variant_dict_insert(&fields, "turning", "d", ctag_measure_turning(network) / CTAG_DEGREE);
  g_variant_dict_insert(&fields, "tag-height", "d", height);
  g_variant_dict_insert(&fields, "diameters", "(dd)", 2 * axis->radius + flare,
                        2 * axis->radius - flare);
  gdouble skew = atan(reconstruction->twist.rate * axis->radius) / CTAG_DEGREE;
  if (skew != 0)
    g_variant_dict_insert(&fields, "skew", "d", ctag_print_is_mirrored(network) ? skew : -skew);
  g_variant_dict_insert(&fields, "departure", "d", axis->departure);
  if (network->survey->stereo)
    g_variant_dict_insert(&fields, "triangulation-rms", "d", reconstruction->triangulation_rms);
  ctag_hand_over_report(&fields, report);
}

static gboolean check_height(const CtagSurvey *survey, gdouble tag_height, GError **error)
{
  if (survey->stereo || (tag_height > 0 && isfinite(tag_height)))
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "one camera cannot tell size, so the height of the printed bars is needed");
  return FALSE;
}

/**
 * ctag_survey_reconstruct:
 * @survey: views of an object turning, each result with its calibrated camera
 * @id: the tag on it
 * @tag_height: of the printed bars, mm; a stereo survey ignores this and measures it
 * @model: receives the tag; unchanged on failure
 * @report: (out) (optional) (transfer full): a dictionary of type `a{sv}`, which may gain keys
 * @error: return location for an error
 *
 * Measures the tag's corners in space, whatever the object's shape. The origin is on the fitted
 * axis at half height, z runs up it and x passes through column 0's left edge. Columns that were
 * not seen in three pictures at least 25 degrees apart are left out of the model.
 *
 * A detector measures corners better when it has a model, so detecting the report's views again
 * with this one, and reconstructing from those results, improves it.
 *
 * The report has these keys:
 *
 * - `frames` (u): how many frames show the tag
 * - `views` (a(uud)): the frame number, columns and RMS error in pixels of each view used
 * - `rms` (d): the reprojection error of their corners, pixels
 * - `outliers` (u): how many corners that leaves out
 * - `triangulation-rms` (d): in stereo, the error of the median pair on its own
 * - `columns` (a(budd)): for each column, whether it is in the model, the pictures that show it,
 *   the widest angle between them in degrees, and its corners' standard deviation in mm
 * - `turning` (d): the arc that the views cover, degrees
 * - `tag-height` (d): mm
 * - `diameters` ((dd)): of the fitted cone at the bars' top and bottom, mm; 0 for a flat tag
 * - `skew` (d): only if the bars wind round the axis, their angle to it in degrees
 * - `departure` (d): the RMS distance of the bars' ends from that cone or plane, mm
 * - `readout-time`, `readout-time-sigma` (d) and `readout-across` (b): as
 *   ctag_detector_get_learnt() has them, if the views show a readout that their camera lacks
 *
 * Returns: %FALSE on failure; %CTAG_ERROR_INSUFFICIENT comes with advice on what to film
 */
gboolean ctag_survey_reconstruct(const CtagSurvey *survey, guint id, gdouble tag_height,
                                 CtagModel *model, GVariant **report, GError **error)
{
  g_return_val_if_fail(survey && model, FALSE);
  if (!ctag_survey_check_id(survey, id, error) || !check_height(survey, tag_height, error) ||
      !ctag_survey_check_cameras(survey, error) || !ctag_survey_check_model(survey, model, error))
    return FALSE;
  guint columns;
  CtagReconstruction reconstruction = {.id = id,
                                       ctag_dictionary_get_codes(survey->dictionary, id, &columns),
                                       survey->stereo ? 0 : tag_height};
  CtagNetwork *network = &reconstruction.network;
  ctag_network_init(network, survey);
  ctag_network_set_size(network, columns, ctag_corner_index(columns, 0) + 1 + columns);
  network->locate = locate;
  network->add_priors = add_priors;
  network->keep_in_step = keep_in_step;
  gather(network, id);

  g_autofree gdouble *variances = NULL;
  gboolean solved = solve(&reconstruction, &variances, error);
  if (solved) {
    CtagAxis axis = ctag_fit_axis(&reconstruction);
    enter_in_model(&reconstruction, &axis, model);
    write_report(&reconstruction, &axis, variances, report);
  }
  ctag_network_clear(network);
  return solved;
}
