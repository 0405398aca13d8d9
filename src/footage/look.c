#include "footage/look.h"

CtagDetector *ctag_look_new_detector(const CtagPrintKind *kind, CtagModel *model, gboolean is_askew)
{
  CtagDetector *detector = ctag_detector_new(kind->dictionary);
  ctag_detector_set_model(detector, model, NULL);
  ctag_detector_set_inverted(detector, kind->inverted);
  ctag_detector_set_mirrored_print(detector, kind->mirrored);
  ctag_detector_set_tracking(detector, is_askew);
  ctag_detector_set_learn(detector, CTAG_LEARN_NONE);
  return detector;
}

CtagResult *ctag_look_again(CtagDetector *detector, const CtagImage *image, CtagResult *earlier,
                            CtagCamera *camera)
{
  ctag_detector_set_camera(detector, camera ? camera : ctag_result_get_camera(earlier));
  ctag_detector_set_mirrored(detector, ctag_result_is_mirrored(earlier));
  CtagResult *result =
      ctag_detector_detect(detector, image, ctag_result_get_timestamp(earlier), NULL);
  return result ? result : ctag_result_ref(earlier);
}
