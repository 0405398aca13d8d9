#include "pose/world.h"

#include "tag/dimensions.h"

G_DEFINE_BOXED_TYPE(CtagWorld, ctag_world, ctag_world_ref, ctag_world_unref)

CtagWorld *ctag_world_new(const CtagWorld *fields)
{
  return g_atomic_rc_box_dup(sizeof *fields, (CtagWorld *)fields);
}

/**
 * ctag_world_ref:
 * @world: a world
 *
 * Returns: (transfer full): @world
 */
CtagWorld *ctag_world_ref(CtagWorld *world)
{
  return g_atomic_rc_box_acquire(world);
}

/**
 * ctag_world_unref:
 * @world: (transfer full): a world
 */
void ctag_world_unref(CtagWorld *world)
{
  g_atomic_rc_box_release(world);
}

CtagWorld *ctag_world_new_from_camera(const CtagEstimate *camera)
{
  /* Only its correlation with the pose is used, unless the file has gauges. */
  const gdouble size_sigma = CTAG_PRINTER_SIGMA;
  CtagWorld world = {.camera = camera->pose};
  CtagPose pose = ctag_estimate_to_pose(camera, FALSE);
  for (gsize i = 0; i < 6; i++) {
    memcpy(world.covariance[i], pose.covariance + 6 * i, 6 * sizeof(gdouble));
    world.covariance[i][CTAG_WORLD_SIZE] = world.covariance[CTAG_WORLD_SIZE][i] =
        size_sigma * camera->shared[CTAG_SHARED_SIZE][i];
  }
  world.covariance[CTAG_WORLD_SIZE][CTAG_WORLD_SIZE] = square(size_sigma);
  return ctag_world_new(&world);
}

CtagEstimate ctag_world_get_camera(const CtagWorld *world)
{
  CtagEstimate camera = {.pose = world->camera, .axis = {0, 0, 1}};
  const gdouble *with_size = world->covariance[CTAG_WORLD_SIZE];
  gdouble *by_size = camera.shared[CTAG_SHARED_SIZE];
  for (gsize i = 0; i < 6; i++) {
    memcpy(camera.own + 6 * i, world->covariance[i], 6 * sizeof(gdouble));
    by_size[i] = with_size[i] != 0 ? with_size[i] / sqrt(with_size[CTAG_WORLD_SIZE]) : 0;
  }
  ctag_covariance_add(camera.own, by_size, -1);
  return camera;
}
