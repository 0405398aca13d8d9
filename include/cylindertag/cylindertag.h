/* libcylindertag finds CylinderTags in images and measures their poses. Include only this file. */
#pragma once

#include <cylindertag/base.h>
#include <cylindertag/bindings.h>
#include <cylindertag/calibrate.h>
#include <cylindertag/camera.h>
#include <cylindertag/detector.h>
#include <cylindertag/dictionary.h>
#include <cylindertag/model.h>
#include <cylindertag/recording.h>
#include <cylindertag/result.h>
#include <cylindertag/rig.h>
#include <cylindertag/world.h>
