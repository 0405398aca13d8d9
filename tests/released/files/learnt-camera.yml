%YAML:1.0
---
image_width: 1280
image_height: 720
cameraMatrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 913.6106482373023, 0.0, 639.7383465908968,
       0.0, 913.6106482373023, 359.26191951248234,
       0.0, 0.0, 1.0 ]
distCoeffs: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ 7.873736480857272e-05, -0.00026171703150878675, 0.0,
       0.0, 0.0 ]
readout_time: 19.84113456589017
