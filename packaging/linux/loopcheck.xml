<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-loopcheck-site">
    <comment>Loopcheck site</comment>
    <comment xml:lang="zh_CN">Loopcheck 项目</comment>
    <sub-class-of type="application/json"/>
    <icon name="loopcheck"/>
    <glob pattern="*.loopcheck"/>
  </mime-type>
</mime-info>
